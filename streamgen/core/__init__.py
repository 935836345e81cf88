"""What every layer uses: events, errors, specs, units, seeds, memory, files and the recorder."""
