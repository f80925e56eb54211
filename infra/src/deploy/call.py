"""One AWS call, with the credentials that SAM would use: `call.py SERVICE OPERATION < input.json`."""

import json
import sys

import boto3
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, NoRegionError

service, operation = sys.argv[1:]
try:
    reply = getattr(boto3.client(service), operation)(**json.load(sys.stdin))
except ClientError as error:
    reply = {"Refusal": error.response["Error"]}
except NoCredentialsError:
    sys.exit("no AWS credentials were found: set AWS_PROFILE, or sign in with the AWS CLI")
except NoRegionError:
    sys.exit("no AWS region is set: set AWS_REGION")
except BotoCoreError as error:
    sys.exit(str(error))
json.dump(reply, sys.stdout, default=str)
