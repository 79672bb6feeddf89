from firmgrid.compiler.cli import main

main()
