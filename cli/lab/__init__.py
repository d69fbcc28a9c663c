"""`burnlab lab`: the live page. Only `page` and the components that it imports need Solara."""
