"""`python -m flowgraphs.experiments.paper` is `tinsic figures`."""

from flowgraphs.script import run_as_script

if __name__ == "__main__":
    run_as_script("figures")
