"""The steps of mdl2 as a site takes them. `plan` lists them, and `base` says what they share."""
