"""The page that draws one load test, or several side by side."""
