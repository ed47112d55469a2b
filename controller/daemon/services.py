"""The interfaces that run beside control. Each is imported only if the config uses it."""

from controller.daemon.daemon import Service
from controller.settings import Settings


def services_for(settings: Settings, *, dry_run: bool) -> dict[str, Service]:
    services: dict[str, Service] = {}
    if settings.community and not dry_run:
        from controller.community.member import take_part

        services["Community"] = take_part
    return services
