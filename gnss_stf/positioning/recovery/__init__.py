"""Starting, and staying locked. Only this moves the state by hand, and only by `jump_state`."""
