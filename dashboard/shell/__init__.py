"""The page around the tabs: header, sidebar and themes."""
