mcmctop run cavendish --draws 100 --headless --out mcmctop-cavendish.json
