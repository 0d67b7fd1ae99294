"""The commands that serve every format. Each module defines `command`."""
