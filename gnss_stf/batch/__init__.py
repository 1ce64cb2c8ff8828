"""Many drives at once: a folder or a manifest → drives → jobs → tracks and a summary."""
