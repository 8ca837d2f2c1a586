from jaxstow.cli import main

main()
