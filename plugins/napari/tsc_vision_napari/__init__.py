"""tsc-vision in napari. Its parts are listed in napari.yaml; none is a public interface."""
