from cpxr.cli import main

main()
