#!/usr/bin/env bash
# Installs Home Assistant for the tests: `install.sh FOLDER`. Its Python is then FOLDER/venv/bin/python.
set -euo pipefail
folder=${1:?name a folder}
uv=${UV:-uv}

# It needs Python 3.14.2 or later: an installed one, or conda-forge's, or else one that uv fetches.
wanted='>=3.14.2,<3.15'
if ! python=$("$uv" python find --no-project "$wanted" 2>/dev/null); then
    python=$wanted
    if hash micromamba 2>/dev/null; then
        micromamba create -q -y -p "$folder/python" -c conda-forge "python$wanted"
        python=$folder/python/bin/python
    fi
fi
"$uv" venv -q --no-project --python "$python" "$folder/venv"
"$uv" pip install -q --python "$folder/venv" homeassistant==2026.12.4
"$uv" pip install -q --python "$folder/venv" -c "$folder"/venv/lib/python3.14/site-packages/homeassistant/package_constraints.txt \
    paho-mqtt SQLAlchemy fnv-hash-fast psutil-home-assistant aiohasupervisor
