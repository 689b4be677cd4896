"""What each method found, as lines of text. The first line is the verdict."""
