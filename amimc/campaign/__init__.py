"""The campaign file, and the model that joins the generator and the solver."""
