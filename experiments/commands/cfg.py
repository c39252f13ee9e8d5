"""``--cfg`` on ``run``, ``plan`` or ``fit``: print the composed config."""

from argparse import Namespace

from omegaconf import OmegaConf

from ..config.compose import compose


def main(arguments: Namespace) -> int:
    if arguments.command == "fit":
        from ..application.config import compose_fit  # slow to import

        configs = [compose_fit(arguments.overrides, arguments.config_dir)]
    else:
        configs = [study.config for study in compose(arguments.overrides, arguments.config_dir).studies]
    print("---\n".join(map(OmegaConf.to_yaml, configs)), end="")
    return 0
