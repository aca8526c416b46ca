"""One small file in every format that is read, with the value that it holds."""

import h5py
import numpy as np
import tifffile
from PIL import Image
from scipy import io, sparse

RNG = np.random.default_rng(0)
TRACKS = np.round(RNG.uniform(50, 400, (7, 1, 2)) + RNG.normal(0, 1, (7, 5, 2)).cumsum(axis=1), 2)
TRACKS[2, 3:] = TRACKS[5, 0] = np.nan
MATRIX = np.round(RNG.normal(size=(6, 4)), 2)
MATRIX[1, 2] = np.nan
IMAGE = (np.add.outer(np.arange(24) * 6, np.arange(32) * 3)).astype(np.uint8)


def observations(tracks):
    return [(i, f, *tracks[i, f].tolist()) for i, f in np.argwhere(~np.isnan(tracks[..., 0]))]


def lines(path, *rows):
    path.write_text("".join(f"{row}\n" for row in rows), "utf-8")


def save(path, *array, **arrays):
    with path.open("wb") as file:
        np.save(file, *array) if array else np.savez(file, **arrays)


def save_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name.replace("__", "/")] = array.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def homogeneous(tracks):
    return np.nan_to_num(np.stack([*np.moveaxis(tracks, 2, 0), ~np.isnan(tracks[..., 0])]))


def deeplabcut(path, tracks):
    likely = np.dstack(
        [np.nan_to_num(tracks, nan=3), np.where(np.isnan(tracks[..., 0]), 0.1, 0.99)]
    )
    lines(
        path,
        "scorer" + ",net" * 3 * len(tracks),
        "bodyparts" + "".join(f",part{i}" * 3 for i in range(len(tracks))),
        "coords" + ",x,y,likelihood" * len(tracks),
        *(",".join(map(str, [f, *likely[:, f].ravel()])) for f in range(tracks.shape[1])),
    )


def brox(path, tracks):
    rows = [tracks.shape[1], len(tracks)]
    for track in tracks:
        seen = observations(track[None])
        rows += [f"0 {len(seen)}", *(f"{x} {y} {f}" for _, f, x, y in seen)]
    lines(path, *rows)


def long_table(header, row):
    def write(path, tracks):
        rows = (row.format(i=i, f=f, x=x, y=y) for i, f, x, y in observations(tracks))
        lines(path, *header, *rows)

    return write


def seen(tracks):
    return ~np.isnan(tracks[..., 0])


TRACK_FORMATS = {
    "ours.csv": long_table(["track,frame,x,y"], "{i},{f},{x},{y}"),
    "trackpy.csv": long_table([",y,x,mass,frame,particle"], "9,{y},{x},310.5,{f},{i}"),
    "napari.csv": long_table(["track_id,t,y,x"], "{i}.0,{f}.0,{y},{x}"),
    "mot.txt": long_table([], "1{f},{i},{x},{y},0,0,1,-1,-1,-1"),
    "typed-mot.txt": long_table(["Camera 2"], "1{f}, {i}, {x}, {y}, 0, 0, 1, -1, -1, -1,"),
    "deeplabcut.csv": deeplabcut,
    "brox.dat": brox,
    "ours.npy": save,
    "cotracker.npz": lambda path, t: save(
        path, pred_tracks=np.nan_to_num(t).swapaxes(0, 1)[None], pred_visibility=seen(t).T[None]
    ),
    "tapir.npz": lambda path, t: save(
        path, tracks=np.nan_to_num(t), occlusion=np.where(seen(t), -4.0, 4)
    ),
    "hopkins.mat": lambda path, t: io.savemat(path, {"y": homogeneous(t), "x": homogeneous(t / 9)}),
    "struct.mat": lambda path, t: io.savemat(
        path,
        {"Data": {"ySparse": homogeneous(np.nan_to_num(t)), "visibleSparse": seen(t)}},
        do_compression=True,
    ),
    "v73.mat": lambda path, t: save_v73(path, Data__ySparse=homogeneous(t)),
}


def matrix_table(header, start, delimiter):
    def write(path, matrix):
        rows = (start.format(i) + delimiter.join(map(str, row)) for i, row in enumerate(matrix))
        lines(path, *header, *(row.replace("nan", "") for row in rows))

    return write


MATRIX_FORMATS = {
    "bare.csv": matrix_table([], "", ","),
    "named.csv": matrix_table(["name,a,b,c,d"], "row {},", ","),
    "pandas.csv": matrix_table([",0,1,2,3"], "{},", ","),
    "pandas-floats.csv": matrix_table([",0.0,1.0,2.0,3.0,"], "{},", ","),
    "header.tsv": matrix_table(["a\tb\tc\td"], "", "\t"),
    "plain.npy": save,
    "named.npz": lambda path, m: save(path, vectors=m, truth=np.arange(len(m))),
    "sparse.npz": lambda path, m: sparse.save_npz(path, sparse.csr_array(m)),
    "classic.mat": lambda path, m: io.savemat(path, {"fea": m, "gnd": np.ones((len(m), 1))}),
    "sparse.mat": lambda path, m: io.savemat(path, {"X": sparse.csc_array(m)}),
    "v73.mat": lambda path, m: save_v73(path, X=m),
}


def pillow(kind, mode="L", **options):
    return lambda path, image: Image.fromarray(image).convert(mode).save(path, kind, **options)


def deep(kind):
    return lambda path, image: Image.fromarray(image.astype(np.uint16) * 257).save(path, kind)


IMAGE_FORMATS = {
    "jpeg": pillow("JPEG", quality=98),
    "cmyk jpeg": pillow("JPEG", "CMYK", quality=98),
    "png": pillow("PNG", "RGB"),
    "palette png": pillow("PNG", "P"),
    "opaque rgba png": pillow("PNG", "RGBA"),
    "16-bit png": deep("PNG"),
    "pgm": pillow("PPM"),
    "16-bit pgm": deep("PPM"),
    "bmp": pillow("BMP"),
    "gif": pillow("GIF"),
    "webp": pillow("WEBP", "RGB", lossless=True),
    "16-bit tiff": deep("TIFF"),
    "float tiff": lambda path, image: tifffile.imwrite(path, image / np.float32(255)),
    "float rgb tiff": lambda path, image: tifffile.imwrite(
        path, np.dstack([image / 255] * 3), photometric="rgb"
    ),
}
