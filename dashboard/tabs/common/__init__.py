"""What several tabs share. It is no tab itself."""
