# As stand-ins.yml, for the two images that the cluster adds.
services:
  redis:
    image: localhost/firstk-redis
    build: &stand-in
      context: tests/deploy
      dockerfile: stand-ins.Dockerfile
      args: [BASE_IMAGE=$FIRSTK_BASE_IMAGE]
      target: redis
  balancer:
    image: localhost/firstk-balancer
    build: { <<: *stand-in, target: balancer }
