"""What the commands of `dwcnc` share with `python -m coordinator`, which runs a scenario as they do."""
