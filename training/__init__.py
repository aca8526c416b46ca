"""The fits whose results ship in the package. README.md says how to run them."""
