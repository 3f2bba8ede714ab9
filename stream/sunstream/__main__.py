from sunstream.cli import main

main()
