"""The fours of MNIST, stacked in a histogram by their depth among all 70,000 digits.

The graph joins each image to its ten nearest, and every other digit is boundary. Neat fours lie deep;
those that could pass for a nine lie shallow. MNIST is by Y. LeCun, C. Cortes and C. Burges.

    python examples/mnist_fours.py FOLDER [--data mnist.npz]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import meshdepth as md

NEIGHBORS = 10


def load_mnist(path=None):
    """Rows of pixels from 0 to 255, and their labels, from a file of ``images`` and ``labels`` or OpenML."""
    if path is None:
        from sklearn.datasets import fetch_openml

        images, labels = fetch_openml("mnist_784", version=1, return_X_y=True, as_frame=False)
    else:
        with np.load(path) as archive:
            images, labels = archive["images"], archive["labels"]
    return images.reshape(len(images), -1), labels.astype(int)


def squared_distances(queries, images):
    """In blocks of rows. Centered bytes keep every sum of products below 2^24, so float32 is exact."""
    images = images.astype(np.float32) - 128
    norms = np.einsum("ij,ij->i", images, images).astype(np.int32)
    for start in range(0, len(queries), 512):
        block = queries[start : start + 512].astype(np.float32) - 128
        squares = (block @ images.T).astype(np.int32)
        squares *= -2
        squares += norms
        squares += np.einsum("ij,ij->i", block, block).astype(np.int32)[:, None]
        yield squares


def weights_to_nearest(squares):
    """exp(−4 d² / d_10²) for the ten nearest of each row, and for the image itself, which does no harm."""
    farthest = np.partition(squares, NEIGHBORS, axis=1)[:, NEIGHBORS, None]
    rows, columns = np.nonzero(squares <= farthest)
    weights = np.exp(-4.0 * squares[rows, columns] / np.maximum(farthest[rows, 0], 1))
    return sparse.csr_array((weights, (rows, columns)), shape=squares.shape)


def graph_around(images, labels, digit):
    """The symmetric neighbor graph, exact in every edge that touches the digit, without all pairs."""
    members = np.flatnonzero(labels == digit)
    blocks, to_members = [], np.full(len(images), np.inf)
    for squares in squared_distances(images[members], images):
        blocks.append(weights_to_nearest(squares))
        to_members = np.minimum(to_members, squares.min(axis=0))

    # Another image matters only if one of the members is among its ten nearest. Ten nearer images of
    # its own kind rule that out: first among a few of them, then among all.
    searched = [members]
    for label in np.setdiff1d(labels, digit):
        suspects = kin = np.flatnonzero(labels == label)
        for witnesses in kin[:1000], kin:
            if len(suspects):
                squares = np.vstack(list(squared_distances(images[suspects], images[witnesses])))
                nearer = (squares < to_members[suspects, None]).sum(axis=1)
                suspects = suspects[nearer <= NEIGHBORS]
        searched.append(suspects)
    others = np.concatenate(searched[1:])
    blocks += map(weights_to_nearest, squared_distances(images[others], images))

    edges = sparse.vstack(blocks).tocoo()
    origins = np.concatenate(searched)[edges.row]
    weights = sparse.csr_array((edges.data, (origins, edges.col)), shape=(len(images),) * 2)
    return (weights + weights.T) / 2


def digit_depth(images, labels, digit=4):
    """The depth of each image of the digit."""
    graph = graph_around(images, labels, digit)
    return md.graph_depth(graph, boundary=labels != digit, scheme="upwind")[labels == digit]


def draw_histogram(images, depth, path, bins=26, tallest=13):
    """A histogram whose bars are stacks of images, drawn at random from each bin."""
    counts, edges = np.histogram(depth, bins)
    bin_of = np.digitize(depth, edges[1:-1])
    per_image = int(np.ceil(counts.max() / tallest))
    side = round(images.shape[1] ** 0.5)
    mosaic = np.zeros((tallest, side, bins, side))
    generator = np.random.default_rng(0)
    for column, count in enumerate(counts):
        shown = generator.permutation(np.flatnonzero(bin_of == column))[: int(np.ceil(count / per_image))]
        for level, image in enumerate(shown):
            mosaic[-1 - level, :, column] = images[image].reshape(side, side)

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    extent = (edges[0], edges[-1], 0, tallest * per_image)
    axes.imshow(mosaic.reshape(tallest * side, -1), cmap="gray_r", extent=extent, aspect="auto")
    axes.set(xlabel="depth", ylabel="number of fours")
    axes.set_title(f"{len(depth):,} fours by depth; each image stands for up to {per_image}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main(folder, data=None):
    images, labels = load_mnist(data)
    depth = digit_depth(images, labels)
    least, median, greatest = np.quantile(depth, [0, 0.5, 1])
    print(f"{len(depth):,} fours: least depth {least:.4g}, median {median:.4g}, greatest {greatest:.4g}")
    folder.mkdir(parents=True, exist_ok=True)
    draw_histogram(images[labels == 4], depth, folder / "mnist_fours.png")
    return depth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", default=Path(), help="where to write the picture")
    parser.add_argument(
        "--data", type=Path, help="an .npz of images and labels; by default, fetch from OpenML"
    )
    main(**vars(parser.parse_args()))
