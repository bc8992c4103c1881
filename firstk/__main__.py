from firstk.cli import main

main()
