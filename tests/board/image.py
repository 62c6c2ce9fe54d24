"""Builds a Debian 12 ARM system for qemu, and gathers the Python packages that it needs."""

import hashlib
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
GUEST = Path(__file__).with_name("guest")

_PACKAGES = (
    "mawk systemd systemd-sysv udev dbus kmod passwd bluez mosquitto python3 python3-venv busybox-static"
)
_MODULES = "virtio_mmio virtio_pci virtio_blk virtio_console 9p 9pnet_virtio crc32c_generic ext4"
_PLATFORMS = ("manylinux2014_aarch64", "manylinux_2_28_aarch64", "manylinux_2_34_aarch64")


@dataclass(frozen=True)
class Architecture:
    name: str
    qemu: str
    packages: str


ARCHITECTURES = {
    "arm64": Architecture(
        "arm64", "qemu-system-aarch64 -M virt -cpu cortex-a53", "linux-image-arm64 libstdc++6"
    ),
    "armhf": Architecture(
        "armhf",
        "qemu-system-arm -M virt,highmem=off -cpu cortex-a15",
        "linux-image-armmp-lpae python3-numpy python3-lxml python3-nacl python3-cffi python3-dev gcc",
    ),
}


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, f"{words}\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
    return result.stdout


def qemu_command(architecture, image, disk, *kernel_words):
    return [
        *architecture.qemu.split(), "-accel", "tcg", "-smp", "1", "-m", "1024", "-nic", "none",
        "-display", "none", "-no-reboot", "-kernel", image / "vmlinuz", "-initrd", image / "initrd",
        "-drive", f"file={disk},format=raw,if=virtio", "-device", "virtio-rng-pci",
        "-append", " ".join(["console=ttyAMA0 quiet panic=-1 modprobe.blacklist=gpio_keys", *kernel_words]),
    ]  # fmt: skip


def built_image(architecture, folder):
    """A folder with vmlinuz, initrd and disk.img. It is built again when its recipe changes."""
    recipe = hashlib.sha256(
        b"".join(path.read_bytes() for path in (Path(__file__), *sorted(GUEST.glob("*.sh"))))
    )
    image, stamp = folder / "image", folder / "image" / recipe.hexdigest()[:16]
    if not stamp.exists():
        shutil.rmtree(image, ignore_errors=True)
        image.mkdir(parents=True)
        root = image / "root"
        _unpack(architecture, root)
        _make_initramfs(root, image)
        shutil.copytree(GUEST, root / "guest")
        run("mke2fs", "-q", "-t", "ext4", "-d", root, image / "disk.img", "3G")
        shutil.rmtree(root)
        first_boot = qemu_command(architecture, image, image / "disk.img", "start=/guest/first-boot.sh")
        console = run(*first_boot, "-serial", "stdio", stdin=subprocess.DEVNULL, timeout=900)
        assert "\nfirst boot is done" in console, console[-3000:]
        stamp.touch()
    return image


def _unpack(architecture, root):
    mirrors = run("apt-get", "indextargets", "--format", "$(RELEASE) $(LABEL) $(REPO_URI)").splitlines()
    mirror = [line.split()[-1] for line in mirrors if line.split()[1:-1] == ["Debian"]][:1]
    run(
        "mmdebstrap", "--variant=extract", f"--architectures={architecture.name}", "--skip=check/qemu",
        "--include=?essential", f"--include={','.join(f'{_PACKAGES} {architecture.packages}'.split())}",
        '--setup-hook=for d in bin sbin lib; do mkdir -p "$1/usr/$d"; ln -s "usr/$d" "$1/$d"; done',
        "bookworm", root, *mirror,
    )  # fmt: skip


def _make_initramfs(root, image):
    (kernel,) = root.glob("boot/vmlinuz-*")
    version, early = kernel.name.removeprefix("vmlinuz-"), image / "early"
    shutil.copy(kernel, image / "vmlinuz")
    run("depmod", "-b", root, version)
    needed = run("modprobe", "-d", root, "-S", version, "-a", "--show-depends", *_MODULES.split())
    modules = dict.fromkeys(
        Path(line.split()[1]) for line in needed.splitlines() if line.startswith("insmod")
    )
    for name in ("bin", "dev", "root"):
        (early / name).mkdir(parents=True)
    for module in modules:
        shutil.copy(module, early)
    (early / "modules").write_text("".join(f"/{module.name}\n" for module in modules))
    shutil.copy(root / "bin/busybox", early / "bin")
    shutil.copy(GUEST / "init.sh", early / "init")
    run("sh", "-c", "find . | cpio -o -H newc > ../initrd", cwd=early)
    shutil.rmtree(early)


def copy_checkout(target):
    ignored = shutil.ignore_patterns(
        ".*", "*.egg-info", "build", "dist", "__pycache__", "tests", "depot-data"
    )
    return shutil.copytree(ROOT, target, ignore=ignored)


def build_wheel(source, target):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", target, source)
    return next(target.glob("*.whl"))


def gather_packages(architecture, wheel, target):
    """What `install.sh --offline` needs. This machine builds the wheels that are pure Python."""
    pip, pinned = (sys.executable, "-m", "pip"), ("--constraint", ROOT / "constraints.txt")
    download = (*pip, "download", "--dest", target, *pinned)
    run(*pip, "wheel", "--wheel-dir", target, *pinned, wheel, "setuptools")
    compiled = [path for path in target.iterdir() if not path.name.endswith("-any.whl")]
    for path in (*compiled, target / wheel.name):
        path.unlink()
    if architecture.name == "armhf":
        run(*download, "--no-deps", "--no-binary=gpiod,dbus-fast", "gpiod", "dbus-fast")
        run(*download, "--only-binary=:all:", "--platform=any", "wheel", "packaging", "poetry-core", "cython")
    else:
        platforms = [f"--platform={platform}" for platform in _PLATFORMS]
        names = [path.name.partition("-")[0] for path in compiled]
        run(*download, "--no-deps", "--python-version=3.11", "--only-binary=:all:", *platforms, *names)
