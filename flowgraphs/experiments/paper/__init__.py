"""The figures and tables of docs/results.md. `make figures` runs this package."""
