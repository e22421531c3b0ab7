"""What the methods of `ReducedModel` return: public faces of the records that the folders below compute."""
