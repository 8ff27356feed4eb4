"""What dwcnc uses of the operating system: the terminal, and other processes."""
