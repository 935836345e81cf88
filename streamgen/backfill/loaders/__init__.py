"""--layout: files for the graph databases' bulk loaders."""
