from steadywatt.cli import main

main()
