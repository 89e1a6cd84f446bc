"""Scripts for developing the SDK. They are not part of the package."""
