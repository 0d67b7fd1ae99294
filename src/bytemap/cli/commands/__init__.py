"""The commands that serve every format. `registry.COMMANDS` names them."""
