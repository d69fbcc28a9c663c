from .exits import main

main()
