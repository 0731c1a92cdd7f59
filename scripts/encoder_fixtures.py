#!/usr/bin/env python3
"""usage: encoder_fixtures.py internal/cpu/transformer/testdata

Draw two pictures, and keep what Hugging Face's own libraries make of them and of some texts under the default encoders.
Needs Pillow, transformers and sentence-transformers.
"""

# mypy: disable-error-code="import-not-found"
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image, ImageDraw
from sentence_transformers import SentenceTransformer
from transformers import AutoModel

PICTURE_ENCODER = "facebook/dinov2-small"
TEXT_ENCODERS = ["sentence-transformers/all-MiniLM-L6-v2", "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"]
TEXTS = [
    "Why was my card declined at the cash machine?",
    "Ça coûte 3,50 € à Zürich, señor 🙂",
    "บัตรของฉันใช้ไม่ได้ 我的卡不能用了",
    " ".join(str(i * i) for i in range(140)),  # longer than either encoder takes
]
# Only one feature in so many is kept.
STEP = 4


def kept(features: Any) -> list[float]:
    return [float(f"{value:.4g}") for value in features[::STEP]]


def draw(path: Path, size: tuple[int, int]) -> None:
    rng = np.random.default_rng(size)
    picture = Image.linear_gradient("L").resize(size).convert("RGB")
    for _ in range(12):
        x, y, radius = int(rng.integers(size[0])), int(rng.integers(size[1])), int(rng.integers(4, size[1] // 4))
        ImageDraw.Draw(picture).ellipse((x - radius, y - radius, x + 2 * radius, y + radius), fill=tuple(rng.integers(30, 226, 3).tolist()))
    picture.save(path)


def picture_case(network: Any, path: Path) -> dict[str, Any]:
    pixels = np.asarray(Image.open(path).convert("RGB").resize((224, 224), Image.Resampling.BICUBIC)) / 255
    scaled = (pixels - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    tokens = network(torch.from_numpy(scaled).float().permute(2, 0, 1)[None]).last_hidden_state[0].detach().numpy()
    patches = tokens[1:]
    return {"picture": path.name, "features": kept(np.concatenate([tokens[0], patches.mean(0), patches.max(0), patches.std(0)]))}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder, network = Path(sys.argv[1]), AutoModel.from_pretrained(PICTURE_ENCODER).eval()
    cases: dict[str, list[dict[str, Any]]] = {PICTURE_ENCODER: []}
    for name, size in {"shapes.jpg": (320, 240), "shapes.png": (96, 64)}.items():
        draw(folder / name, size)
        cases[PICTURE_ENCODER].append(picture_case(network, folder / name))
    for name in TEXT_ENCODERS:
        sentences = SentenceTransformer(name, device="cpu")
        cases[name] = [{"text": text, "features": kept(sentences.encode(text))} for text in TEXTS]
    (folder / "published.json").write_text(json.dumps(cases, ensure_ascii=False, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
