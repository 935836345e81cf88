"""`fit`: the model, rate and arrivals whose stream resembles a given one."""
