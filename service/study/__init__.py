"""The experiment of Kriechbaumer et al. (2014). It uses future data: only the study may import it."""
