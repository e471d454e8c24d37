"""The certificate's conditions, by stage, and the scales that they are measured on."""
