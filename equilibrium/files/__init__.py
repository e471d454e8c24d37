"""Tables as people save them, and folders that are written whole or not at all."""
