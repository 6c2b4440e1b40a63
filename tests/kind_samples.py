import runpy
from pathlib import Path

globals().update(runpy.run_path(str(Path(__file__).parent / "agents/test_renamed_kinds.py")))
