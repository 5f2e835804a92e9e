# The Nav2 map that warehouse.yaml uses: a 12 m by 7 m hall with six racks. White is free; black and grey are walls.
image: warehouse_map.pgm
resolution: 0.05          # m per pixel
origin: [-0.2, -0.2, 0]   # x, y and yaw of the image's lower left corner
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
