site_name: member-sdk
site_description: An asyncio FIX SDK for an exchange's member firms.
markdown_extensions:
  - admonition
  - tables
  - toc:
      permalink: true
