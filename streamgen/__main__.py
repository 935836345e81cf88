from streamgen.cli.main import main

main()
