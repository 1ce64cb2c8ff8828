"""The paper's simulation studies. Run `python -m benchmarks.paper_studies` from the repository."""
