mcmctop run normal --draws 100 --dir runs/fit --headless
