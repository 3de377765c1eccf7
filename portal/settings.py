"""Settings, from the environment. docs/settings.md describes each variable."""

import os
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ

from portal import _addresses, data_dir, limits
from portal.api import _settings as api_settings
from portal.desk._signing_in import configuration as _single_sign_on

env = environ.Env()
# asyncssh still names DSA, which the portal uses only where old ciphers are allowed.
warnings.filterwarnings("ignore", "DSA is deprecated")
# Some servers have no newer key exchange, and an operator could do nothing about the warning.
warnings.filterwarnings("ignore", "Diffie-Hellman over finite fields")

PACKAGE = Path(__file__).resolve().parent
# A wheel carries the checkout's templates, static and locale folders inside the package.
ASSETS = PACKAGE / "assets" if (PACKAGE / "assets").is_dir() else PACKAGE.parent

DATA_DIR = data_dir.location()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
DEMO = env.bool("ATR_DEMO", False)
PRACTICE_SECONDS = env.float("ATR_PRACTICE_SECONDS", 20)
DEBUG = env.bool("ATR_DEBUG", False)

SECRET_KEY = env.str("ATR_SECRET_KEY", "") or data_dir.generated_key(DATA_DIR / "secret.key")
# Apart from SECRET_KEY, so that rotating that one loses no SFTP password.
ENCRYPTION_KEY = env.str("ATR_ENCRYPTION_KEY", "") or data_dir.generated_key(DATA_DIR / "encryption.key")

PUBLIC_URL = env.str("ATR_PUBLIC_URL", "").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ATR_ALLOWED_HOSTS", default=[])]
if _public_host := urlsplit(PUBLIC_URL).hostname:
    ALLOWED_HOSTS.append(_public_host)

HTTPS = env.bool("ATR_HTTPS", False)
SESSION_COOKIE_SECURE = HTTPS
CSRF_COOKIE_SECURE = HTTPS
LANGUAGE_COOKIE_SECURE = HTTPS
SECURE_SSL_REDIRECT = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = HTTPS
SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if HTTPS else 0
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if HTTPS else None
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
# None by default: a proxy that does not set X-Forwarded-For passes on whatever a client wrote in it.
TRUSTED_PROXIES = _addresses.checked_proxies(env.list("ATR_TRUSTED_PROXIES", default=[]))
SESSION_COOKIE_AGE = 12 * 3600
SESSION_COOKIE_NAME = "atr_demo_session" if DEMO else "atr_session"
CSRF_FAILURE_VIEW = "portal.desk.views.errors.expired_form"

INSTALLED_APPS = [
    "portal.supplies",
    "portal.contracts",
    "portal.cases",
    "portal.requests",
    "portal.exchange",
    "portal.desk",
    "portal.api",
    "portal.demo",
    "selfconsumption",
    "switching",
    "claims",
    *env.list("ATR_EXTRA_APPS", default=[]),
    "portal.admin_site.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "axes",
    "bootstrap",
    "crispy_forms",
    "crispy_bootstrap5",
    "django_filters",
    "django_htmx",
    "django_q",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "portal.desk.middleware.SpanishUnlessChosen",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "portal.desk.middleware.Guard",
    "portal.desk.middleware._SecondFactorGate",
    "allauth.account.middleware.AccountMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.desk.navigation.frame",
            ],
            "builtins": ["django.templatetags.i18n", "portal.desk.tags"],
        },
    }
]

DATABASE_WAIT_SECONDS = env.int("ATR_DATABASE_WAIT_SECONDS", 30)
_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "portal.sqlite3"}
if env.str("DATABASE_URL", ""):
    _database = env.db_url("DATABASE_URL")
if _database["ENGINE"].endswith("sqlite3"):
    # WAL alone still gives "database is locked" when a reader turns into a writer.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": DATABASE_WAIT_SECONDS,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-32000",
    }
else:
    _database.setdefault("OPTIONS", {})
    _database["OPTIONS"].setdefault("options", f"-c lock_timeout={DATABASE_WAIT_SECONDS}s")
_database.update(CONN_MAX_AGE=60, CONN_HEALTH_CHECKS=True)
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "login"
LOGOUT_REDIRECT_URL = LOGIN_URL
LOGIN_REDIRECT_URL = "today"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25
AXES_RESET_ON_SUCCESS = True
AXES_ENABLE_ADMIN = False
AXES_LOCKOUT_TEMPLATE = "registration/locked_out.html"
# By name alone, a stranger could lock a clerk out; by address alone, a clerk could lock out the office.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "portal.desk._signing_in.lockout.origin"
AXES_HANDLER = "portal.desk._signing_in.lockout.Handler"
SILENCED_SYSTEM_CHECKS: list[str] = []

# In the database, so that every process and machine counts the same wrong codes. A full cache drops
# entries that are still in force, so its limit is far above what sign-ins can fill.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "portal_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    },
    # django-q2 saves its figures twice a second, which must not take the database's lock.
    "worker": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
}
ACCOUNT_ADAPTER = "portal.desk._signing_in.adapters.Accounts"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_REAUTHENTICATION_METHODS = ["password"]
# The address comes last, so that a user who is already locked uses up nothing of their office's limit.
ACCOUNT_RATE_LIMITS = {"login_failed": "5/15m/key,30/d/key,60/m/ip", "reauthenticate": None}
MFA_ADAPTER = "portal.desk._signing_in.adapters.SecondFactor"
MFA_SUPPORTED_TYPES = ["totp", "webauthn", "recovery_codes"]
MFA_TOTP_ISSUER = "Portal ATR"
# One period of 30 seconds either way, for a phone's clock and for slow typing.
MFA_TOTP_TOLERANCE = 1

OIDC_ISSUER = env.str("ATR_OIDC_ISSUER", "").rstrip("/")
OIDC_LABEL = env.str("ATR_OIDC_LABEL", "")
OIDC_GROUPS_CLAIM = env.str("ATR_OIDC_GROUPS_CLAIM", "") or "groups"
OIDC_GROUPS = {
    "viewer": _single_sign_on.group_names(env.str("ATR_OIDC_VIEWER_GROUPS", "")),
    "clerk": _single_sign_on.group_names(env.str("ATR_OIDC_CLERK_GROUPS", "")),
    "supervisor": _single_sign_on.group_names(env.str("ATR_OIDC_SUPERVISOR_GROUPS", "")),
}
SOCIALACCOUNT_ADAPTER = "portal.desk._signing_in.sso_views.Adapter"
SOCIALACCOUNT_REQUESTS_TIMEOUT = 10
SOCIALACCOUNT_PROVIDERS = _single_sign_on.providers(
    issuer=OIDC_ISSUER,
    client_id=env.str("ATR_OIDC_CLIENT_ID", ""),
    # Not through `env`, which would take a secret that starts with $ for the name of another variable.
    secret=os.environ.get("ATR_OIDC_CLIENT_SECRET", ""),
    scopes=env.str("ATR_OIDC_SCOPES", ""),
    groups=OIDC_GROUPS,
)

LANGUAGE_CODE = "es"
LANGUAGES = [("es", "Español"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LOCALE_PATHS = [ASSETS / "locale"]
FORMAT_MODULE_PATH = "portal.formats"
TIME_ZONE = "Europe/Madrid"
USE_TZ = True

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT = DATA_DIR / "documents"
FILE_UPLOAD_PERMISSIONS = 0o600
DATA_UPLOAD_MAX_NUMBER_FILES = 1000
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * limits.MEGABYTE
CRISPY_TEMPLATE_PACK = "bootstrap5"
CRISPY_ALLOWED_TEMPLATE_PACKS = CRISPY_TEMPLATE_PACK
MESSAGE_TAGS = {40: "danger"}

EMAIL_ENABLED = bool(env.str("EMAIL_URL", ""))
if EMAIL_ENABLED:
    vars().update(env.email_url("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
DEFAULT_FROM_EMAIL = env.str("ATR_EMAIL_FROM", "portal-atr@localhost")
EMAIL_TIMEOUT = 20

SFTP_TIMEOUT_SECONDS = env.float("ATR_SFTP_TIMEOUT_SECONDS", 30)
# Work status lives in our own tables and a sweep picks up what was dropped, so no task is retried.
Q_CLUSTER = {
    "name": "atr",
    "orm": "default",
    "cache": "worker",
    "workers": env.int("ATR_WORKERS", 4),
    "timeout": 3600,
    "retry": 3700,
    "max_attempts": 1,
    "ack_failures": True,
    "catch_up": False,
    "save_limit": -1,
    "queue_limit": 4,
    "poll": 0.5,
    "recycle": 200,
    "log_level": "WARNING",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "portal.logs.DiscreetFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "discreet"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "portal": {"level": env.str("ATR_LOG_LEVEL", "WARNING")},
        "django": {"handlers": [], "level": "ERROR"},
        "django-q": {"handlers": ["console"], "level": "WARNING", "propagate": False},
        "asyncssh": {"level": "ERROR"},
        "axes": {"level": "ERROR"},
        # Its own handler would write the whole address of a request that is malformed or fails.
        "gunicorn.error": {"handlers": ["console"], "propagate": False},
    },
}

REST_FRAMEWORK = api_settings.REST_FRAMEWORK
SPECTACULAR_SETTINGS = api_settings.SPECTACULAR_SETTINGS
API_REQUESTS_PER_MINUTE = env.int("ATR_API_REQUESTS_PER_MINUTE", 6000)
WEBHOOK_NETWORKS = api_settings.networks(env.list("ATR_WEBHOOK_NETWORKS", default=[]))
