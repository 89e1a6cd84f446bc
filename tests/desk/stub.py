"""The generator is now `python -m tools.stub`."""

from tools.stub import main

if __name__ == "__main__":
    main()
