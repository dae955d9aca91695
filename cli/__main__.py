import sys

from renorm.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
