# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing small flowgraphs for Companion."""

import yaml


def write_flowgraph(folder, blocks, connections):
    state = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": "made", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": state},
        "blocks": [
            {
                "name": name,
                "id": kind,
                "parameters": {key: str(value) for key, value in values.items()},
                "states": state,
            }
            for name, (kind, values) in blocks.items()
        ],
        "connections": [line.split() for line in connections],
        "metadata": {"file_format": 1},
    }
    (folder / "made.grc").write_text(yaml.safe_dump(graph))
    return folder / "made.grc"
